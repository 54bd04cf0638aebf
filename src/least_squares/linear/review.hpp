// What follows an iterative run of lstsq(). Its test bounds the gradient, which says little about x
// where the columns are nearly dependent or a few rows swamp the rest, and nothing about which of
// many minimisers x is. docs/least-squares.md describes the checks.
#pragma once

#include "least_squares/linear/column_factor.hpp"
#include "least_squares/linear/scaled_regression.hpp"

namespace thalweg::detail {

struct IterativeRun {
  bool by_column = false;
  bool from_zero = false;
  /// The factor that preconditioned it, if any.
  const ColumnFactor* factor = nullptr;
  /// A factor's problem keeps the offsets of sparse columns and of an operator's. This is the
  /// relative rounding of what is left without them.
  double centred_precision = 0;
};

/// Checks the x and the result of a run on `problem`, and improves them or adds a warning.
void review(RegressionSource& source, const LoadedRegression& problem,
            const ResolvedOptions& options, IterativeRun run, const Symptoms& symptoms,
            std::vector<double>& x, Result& result);

}  // namespace thalweg::detail
