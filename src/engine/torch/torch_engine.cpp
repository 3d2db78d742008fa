#include "engine/torch/device_chains.hpp"

namespace hfhr::engine {
namespace {

template <class Real>
Backend<Real> make_backend(const models::Architecture& architecture, const models::Rows& rows,
                           const TorchOptions& options) {
  const auto gradient = std::make_shared<const AutogradGradient>(
      architecture, rows, options, c10::CppTypeToScalarType<Real>::value);
  const Engine<Real> for_host = [gradient](const Query<Real>& query) {
    const AutogradGradient::Result result = (*gradient)(
        {gradient->upload(by_chain(query.q)), gradient->upload(by_chain(query.precision)),
         query.prior_share, query.first_row, query.rows, !query.energy.empty()});
    by_chain(query.gradient).copy_(result.gradient);
    if (!query.energy.empty())
      view_of(query.energy.data(), 1, query.energy.size()).copy_(result.energy);
  };
  return {[for_host](std::size_t /*width*/) { return Engine<Real>(for_host); },
          [gradient](const HostChains<Real>& host) { return make_device_chains(gradient, host); }};
}

}  // namespace

extern "C" const TorchEngines hfhr_torch_engines{make_backend<float>, make_backend<double>};

}  // namespace hfhr::engine
