// THALWEG_HOST_DEVICE marks a function that is compiled for the CPU and, under nvcc, for the GPU.
#pragma once

#ifdef __CUDACC__
#define THALWEG_HOST_DEVICE __host__ __device__
#else
#define THALWEG_HOST_DEVICE
#endif
