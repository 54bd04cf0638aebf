// The whole of the LAPACK plugin.
#include <type_traits>

#include "dense/lapack.hpp"

namespace thalweg::detail {

extern "C" {
std::remove_pointer_t<decltype(Lapack::dpotrf)> dpotrf_;
std::remove_pointer_t<decltype(Lapack::dpotrs)> dpotrs_;
std::remove_pointer_t<decltype(Lapack::dsyev)> dsyev_;
std::remove_pointer_t<decltype(Lapack::dgeqrf)> dgeqrf_;
std::remove_pointer_t<decltype(Lapack::dgeqp3)> dgeqp3_;
std::remove_pointer_t<decltype(Lapack::dormqr)> dormqr_;
std::remove_pointer_t<decltype(Lapack::dtrtrs)> dtrtrs_;
}

constexpr Lapack lapack_table{dpotrf_, dpotrs_, dsyev_, dgeqrf_, dgeqp3_, dormqr_, dtrtrs_};

extern "C" const PluginEntry thalweg_plugin{build_hash, &lapack_table};

}  // namespace thalweg::detail
