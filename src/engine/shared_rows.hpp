#pragma once

#include <cstddef>

#include "engine/engine.hpp"

namespace hfhr::engine {

/// Into how many parts the rows of one gradient are cut. It does not depend on the threads, and the
/// parts are summed in order, so any number of threads gives the same bits.
std::size_t count_parts(const models::Architecture& architecture, std::size_t rows);

/// The fused engine for one block, on `threads` threads of its own.
Engine<float> make_fused_engine(const models::Architecture& architecture, const models::Rows& rows,
                                std::size_t threads);

}  // namespace hfhr::engine
