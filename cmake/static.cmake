# For the wheels for glibc 2.28, whose systems have an old libstdc++ too. Streams and locales cannot
# pass between copies of it, so the program and the extension each hold it and the whole core, and
# export neither.

set_target_properties(hfhr_core PROPERTIES POSITION_INDEPENDENT_CODE ON)
target_sources(hfhr_core PRIVATE ${CMAKE_CURRENT_LIST_DIR}/instruction-sets.cc)
target_link_options(hfhr_core INTERFACE -static-libstdc++ LINKER:--gc-sections,--as-needed
                    LINKER:--version-script=${CMAKE_CURRENT_LIST_DIR}/exports.map)
