// The whole of the LAPACK plugin.
#include <type_traits>

#include "direct/lapack.hpp"

namespace thalweg::detail {

extern "C" {
std::remove_pointer_t<decltype(Lapack::dpotrf)> dpotrf_;
std::remove_pointer_t<decltype(Lapack::dpotrs)> dpotrs_;
std::remove_pointer_t<decltype(Lapack::dsyev)> dsyev_;
std::remove_pointer_t<decltype(Lapack::dgeqrf)> dgeqrf_;
std::remove_pointer_t<decltype(Lapack::dgeqp3)> dgeqp3_;
std::remove_pointer_t<decltype(Lapack::dormqr)> dormqr_;
std::remove_pointer_t<decltype(Lapack::dtrtrs)> dtrtrs_;
std::remove_pointer_t<decltype(Lapack::dpstrf)> dpstrf_;
std::remove_pointer_t<decltype(Lapack::dpbtrf)> dpbtrf_;
std::remove_pointer_t<decltype(Lapack::dtrtri)> dtrtri_;
std::remove_pointer_t<decltype(Lapack::dgemm)> dgemm_;
std::remove_pointer_t<decltype(Lapack::dsyrk)> dsyrk_;
std::remove_pointer_t<decltype(Lapack::dtrsm)> dtrsm_;
std::remove_pointer_t<decltype(Lapack::dtrsv)> dtrsv_;
std::remove_pointer_t<decltype(Lapack::dtbsv)> dtbsv_;
}

constexpr Lapack lapack_table{dpotrf_, dpotrs_, dsyev_, dgeqrf_, dgeqp3_, dormqr_, dtrtrs_, dpstrf_,
                              dpbtrf_, dtrtri_, dgemm_, dsyrk_,  dtrsm_,  dtrsv_,  dtbsv_};

extern "C" const PluginEntry thalweg_plugin{build_hash, &lapack_table};

}  // namespace thalweg::detail
