stmexp_module(profiles UNTIMED PUBLIC stmexp::topology stmexp::text PRIVATE nlohmann_json::nlohmann_json)

# The built-in profiles are compiled in, so that the program finds them wherever it is moved.
file(GLOB profiles CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/topology/profiles/*.ini)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${profiles})
set(entries "")
foreach(profile IN LISTS profiles)
  get_filename_component(name ${profile} NAME_WLE)
  file(READ ${profile} text)
  string(APPEND entries "{\"${name}\", R\"profile(${text})profile\"},\n")
endforeach()
file(CONFIGURE OUTPUT generated/built_in_profiles.inc CONTENT "@entries@" @ONLY)
target_include_directories(stmexp_profiles PRIVATE ${CMAKE_CURRENT_BINARY_DIR}/generated)
