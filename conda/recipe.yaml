# For rattler-build; docs/install.md has the command.
context:
  version: 0.1.0

package:
  name: gnuradio-pace
  version: ${{ version }}

source:
  path: ..

build:
  number: 0
  script:
    - cmake -S . -B build -G Ninja ${CMAKE_ARGS:-} -DCMAKE_INSTALL_PREFIX="$PREFIX"
      -DCMAKE_INSTALL_LIBDIR=lib -DCMAKE_PREFIX_PATH="$PREFIX" -DPython_EXECUTABLE="$PYTHON"
    - cmake --build build --parallel "$CPU_COUNT"
    - cmake --install build

requirements:
  build:
    - ${{ compiler('c') }}
    - ${{ compiler('cxx') }}
    - ${{ stdlib('c') }}
    - cmake
    - ninja
    - pkg-config
  host:
    - eigen >=3.4
    - gnuradio-core 3.10.*
    - libboost-devel
    - libhwy
    - pybind11
    - pybind11-abi
    - python
    # GNU Radio's headers make the library call these directly.
    - fmt
    - spdlog
    - volk
  run:
    - h5py
    - matplotlib-base
    - numpy
    - pysoundfile
    - python
    - scipy
    - threadpoolctl >=3
    - tqdm
    - zstd

tests:
  - script:
      - gr-pace doctor
      - gr-pace loopback

about:
  summary: Pilot-aided OFDM channel estimation for GNU Radio
  license: GPL-3.0-or-later
  license_file: LICENSE
