// QR of a tall matrix with few columns, a block of rows at a time.
#pragma once

#include "dense/householder.hpp"

namespace thalweg::detail {

/// As triangularize(), for a matrix whose top square is upper triangular already. On few columns
/// it is several times as fast as LAPACK, which has no blocks to work with there.
void absorb_rows(HostMatrix& stack);

}  // namespace thalweg::detail
