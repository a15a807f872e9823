// SPDX-License-Identifier: GPL-3.0-or-later
#pragma once

#include <cstdio>

inline int failures = 0;
#define EXPECT(condition)                                                                \
    (void)((condition) ||                                                                \
           (failures++, std::printf("line %d: %s\n", __LINE__, #condition)))
