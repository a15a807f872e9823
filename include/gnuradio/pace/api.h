// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <gnuradio/attributes.h>

#ifdef gnuradio_pace_EXPORTS
#define PACE_API __GR_ATTR_EXPORT
#else
#define PACE_API __GR_ATTR_IMPORT
#endif
