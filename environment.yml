# Everything that builds, runs and tests gr-pace, with GNU Radio from conda-forge.
name: gr-pace
channels:
  - conda-forge
  - nodefaults
dependencies:
  # To build
  - cmake
  - cxx-compiler
  - eigen
  - gnuradio-core=3.10
  - libboost-devel
  - libhwy
  - make
  - pip
  - pkg-config
  - pybind11
  # To run
  - h5py
  - matplotlib-base
  - pysoundfile
  - scipy
  - threadpoolctl
  - tqdm
  # For Companion and its example flowgraphs
  - gnuradio-grc
  - gnuradio-qtgui
  # Later builds are for Qt 6, and abort GNU Radio's Qt 5 plots.
  - qwt=6.3.0=*_0
  # For radios
  - gnuradio-soapy
  - gnuradio-uhd
  # To test
  - pytest
