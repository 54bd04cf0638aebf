// The whole of the LAPACK plugin.
#include "dense/lapack.hpp"

namespace thalweg::detail {

extern "C" {
Lapack::Cholesky dpotrf_;
Lapack::CholeskySolve dpotrs_;
Lapack::Eigenvectors dsyev_;
Lapack::Qr dgeqrf_;
Lapack::PivotedQr dgeqp3_;
Lapack::ApplyQ dormqr_;
Lapack::TriangularSolve dtrtrs_;
}

constexpr Lapack lapack_table{dpotrf_, dpotrs_, dsyev_, dgeqrf_, dgeqp3_, dormqr_, dtrtrs_};

extern "C" const PluginEntry thalweg_plugin{build_hash, &lapack_table};

}  // namespace thalweg::detail
