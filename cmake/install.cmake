include(CMakePackageConfigHelpers)

file(RELATIVE_PATH to_libraries ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(hfhr_program PROPERTIES INSTALL_RPATH "$ORIGIN/${to_libraries}")
set_target_properties(hfhr_core PROPERTIES EXPORT_NAME core)
if(Torch_FOUND)
  # A LibTorch outside the system's folders has to be found again after installing.
  set_target_properties(hfhr_torch PROPERTIES EXPORT_NAME hfhr INSTALL_RPATH "$ORIGIN" INSTALL_RPATH_USE_LINK_PATH ON)
endif()

set(package_folder ${CMAKE_INSTALL_LIBDIR}/cmake/hfhr)
install(TARGETS hfhr_program)
install(TARGETS ${hfhr_libraries} EXPORT hfhr-targets)
install(EXPORT hfhr-targets NAMESPACE hfhr:: DESTINATION ${package_folder})
write_basic_package_version_file(hfhr-config-version.cmake COMPATIBILITY SameMajorVersion)
configure_file(cmake/hfhr-config.cmake hfhr-config.cmake @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/hfhr-config.cmake ${PROJECT_BINARY_DIR}/hfhr-config-version.cmake DESTINATION ${package_folder})
install(DIRECTORY include/hfhr TYPE INCLUDE)
install(DIRECTORY docs TYPE DOC)
install(FILES README.md CHANGELOG.md TYPE DOC)
install(FILES examples/predict_in_numpy.py DESTINATION ${CMAKE_INSTALL_DOCDIR}/examples)
install(FILES LICENSE TYPE DOC RENAME copyright)
install(FILES data/breast-cancer.csv data/concrete.csv data/wine.csv data/README.md data/LICENSES.txt
        DESTINATION ${CMAKE_INSTALL_DATADIR}/hfhr)
install(DIRECTORY data/examples DESTINATION ${CMAKE_INSTALL_DATADIR}/hfhr)
install(PROGRAMS data/lab.py DESTINATION ${CMAKE_INSTALL_DATADIR}/hfhr)

add_custom_command(TARGET hfhr_program POST_BUILD VERBATIM
                   COMMAND ${CMAKE_COMMAND} -DPROGRAM=$<TARGET_FILE:hfhr_program> -DVERSION=${PROJECT_VERSION}
                           -DPAGE=${PROJECT_BINARY_DIR}/hfhr.1 -P ${PROJECT_SOURCE_DIR}/cmake/man-page.cmake)
install(FILES ${PROJECT_BINARY_DIR}/hfhr.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)

set(CPACK_GENERATOR DEB)
set(CPACK_STRIP_FILES ON)
set(CPACK_PACKAGE_CONTACT "The hfhr authors")
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# Without OpenBLAS, LibTorch falls back on a reference BLAS that is many times slower.
set(CPACK_DEBIAN_PACKAGE_RECOMMENDS libopenblas0)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "libtorch-dev, openmpi-bin")
include(CPack)
