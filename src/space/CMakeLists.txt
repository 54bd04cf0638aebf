thalweg_sources(thalweg_objects space.cpp)
