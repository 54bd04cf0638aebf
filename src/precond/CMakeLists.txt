# A new preconditioner needs no line here.
file(GLOB sources CONFIGURE_DEPENDS *.cpp amg/*.cpp)
thalweg_sources(thalweg_objects ${sources})
