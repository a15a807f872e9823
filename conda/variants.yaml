# The oldest systems that conda-forge builds for, so that the package runs wherever GNU Radio's does.
c_stdlib:
  - if: osx
    then: macosx_deployment_target
    else: sysroot
c_stdlib_version:
  - if: osx
    then: "11.0"
    else: "2.17"
