// What follows an iterative run of lstsq(). Its test bounds the gradient, which says little about x
// where the columns are nearly dependent or a few rows swamp the rest, and nothing about which of
// many minimisers x is. docs/least-squares.md describes the checks.
#pragma once

#include "least_squares/linear/regression_source.hpp"
#include "least_squares/linear/scaled_regression.hpp"

namespace thalweg::detail {

struct IterativeRun {
  bool by_column = false;
  bool from_zero = false;
};

/// Checks the x and the result of a run on `problem`, and improves them or adds a warning.
void review(RegressionSource& source, const LoadedRegression& problem,
            const ResolvedOptions& options, IterativeRun run, const Symptoms& symptoms,
            std::vector<double>& x, Result& result);

}  // namespace thalweg::detail
