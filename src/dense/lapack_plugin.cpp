// The whole of the LAPACK plugin.
#include "api/plugin.hpp"
#include "dense/lapack.hpp"

namespace thalweg::detail {

extern "C" {
Lapack::Cholesky dpotrf_;
Lapack::CholeskySolve dpotrs_;
Lapack::Eigenvectors dsyev_;
}

constexpr Lapack table{dpotrf_, dpotrs_, dsyev_};

extern "C" const PluginEntry thalweg_plugin{THALWEG_VERSION, &table};

}  // namespace thalweg::detail
