# Links HDF5 and Expat statically, for the wheel. The shared HDF5 needs libcurl and OpenSSL for a
# driver that hfhr never calls, and auditwheel counts on a system's Expat, which small images lack.

find_library(HDF5_HL_ARCHIVE NAMES libhdf5_serial_hl.a libhdf5_hl.a NAMES_PER_DIR REQUIRED)
find_library(HDF5_ARCHIVE NAMES libhdf5_serial.a libhdf5.a NAMES_PER_DIR REQUIRED)
find_library(EXPAT_ARCHIVE libexpat.a REQUIRED)
find_library(SZIP_LIBRARY sz REQUIRED)

target_link_libraries(hfhr_file_formats INTERFACE ${HDF5_HL_ARCHIVE} ${HDF5_ARCHIVE} ${EXPAT_ARCHIVE}
                                                  ${SZIP_LIBRARY} ZLIB::ZLIB)
# Their symbols are hidden, since h5py may bring another HDF5 into the process.
target_link_options(hfhr_file_formats INTERFACE LINKER:--exclude-libs,ALL)
# Only Debian's archives need the streams wrapped. A static libstdc++ would start before they are
# copied, and a static core would pass -z defs on to the extension.
if(NOT HFHR_STATIC)
  target_sources(hfhr_file_formats INTERFACE ${CMAKE_CURRENT_LIST_DIR}/standard-streams.c)
  target_link_options(hfhr_file_formats INTERFACE LINKER:-z,defs
                      LINKER:--wrap=stdin,--wrap=stdout,--wrap=stderr)
endif()
