// The vector mathematics of every likelihood. Each module overloads:
//
//   make_loss         a function of an OutputTile. It replaces the outputs by the slopes of the
//                     negative log-likelihood, and returns its sum over the rows if that is wanted.
//                     Both count each row by its weight.
//
// and, for a regression with a latent number:
//
//   draw_constants    what prediction needs of one draw's own parameters
//   latent_layout     the number of components and heaps
//   to_latent         from one row's outputs to its predictive
//   log_likelihoods   each draw's, of one target
//
// Highway compiles these once for each instruction set, so this file has no include guard.

#include "models/likelihood.hpp"
#include "models/likelihoods/categorical-inl.hpp"
#include "models/likelihoods/law-inl.hpp"
#include "models/likelihoods/mixture-inl.hpp"
#include "models/likelihoods/symmetric-inl.hpp"
