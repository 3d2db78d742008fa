#pragma once

#include "engine/torch/autograd_gradient.hpp"

namespace hfhr::engine {

template <class Real>
std::unique_ptr<DeviceChains> make_device_chains(std::shared_ptr<const AutogradGradient> gradient,
                                                 const HostChains<Real>& host);

}  // namespace hfhr::engine
