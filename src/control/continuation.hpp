// Runs that follow one another, and are reported as one.
#pragma once

#include "options/resolved_options.hpp"

namespace thalweg::detail {

/// Returns the options with their time limit running, so that all runs under them share it.
ResolvedOptions with_running_clock(ResolvedOptions options);

/// Returns the options for what follows `done` iterations. Their limit is what is left of it, and
/// the callback and the observer see them numbered on. The result refers to `options`.
ResolvedOptions options_after(Index done, const ResolvedOptions& options);

/// Appends `next`, which started where `run` ended, to `run`. The outcome becomes that of `next`.
void continue_with(Result& run, Result next);

}  // namespace thalweg::detail
