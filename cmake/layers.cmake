# The layers, lowest first. A folder may include itself, the folders before it, and include/thalweg.
# docs/architecture.md says what each holds.
set(thalweg_layers
  src/base
  src/options
  src/matrix
  src/direct
  kernels/common
  kernels/cpu
  kernels/cuda
  src/dense
  src/formula
  src/io
  src/generators
  src/distributed
  src/space
  src/control
  src/krylov
  src/precond
  src/optimize
  src/solve
  src/least_squares
  src/batch
  src/api
  src/bindings
  src/cli)

# These two are clients of the public API, and may include no other layers than the next two.
set(thalweg_client_layers src/bindings src/cli)
set(thalweg_layers_open_to_clients src/base src/options)
