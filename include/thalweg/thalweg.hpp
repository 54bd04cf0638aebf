// The whole public API.
#pragma once

#include "thalweg/device.hpp"
#include "thalweg/error.hpp"
#include "thalweg/generate.hpp"
#include "thalweg/inspect.hpp"
#include "thalweg/io.hpp"
#include "thalweg/matrix.hpp"
#include "thalweg/options.hpp"
#include "thalweg/result.hpp"
#include "thalweg/solve.hpp"
#include "thalweg/views.hpp"
