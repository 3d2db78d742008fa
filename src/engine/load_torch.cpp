// LibTorch takes about a second to load, which is longer than many whole runs on the fused engine.

#include <dlfcn.h>

#include <filesystem>
#include <stdexcept>

#include "engine/engine.hpp"

namespace hfhr::engine {
namespace {

const TorchEngines* load() {
  Dl_info core{};
  dladdr(reinterpret_cast<void*>(&load), &core);
  const auto path = std::filesystem::path(core.dli_fname).replace_filename(HFHR_TORCH_LIBRARY);
  void* library = dlopen(path.c_str(), RTLD_LAZY);
  void* engines = library != nullptr ? dlsym(library, "hfhr_torch_engines") : nullptr;
  if (engines == nullptr) {
    throw std::runtime_error("cannot load the torch engine: " + std::string(dlerror()) +
                             ". Install LibTorch, or use --engine fused.");
  }
  return static_cast<const TorchEngines*>(engines);
}

}  // namespace

const TorchEngines& load_torch_engines() {
  static const TorchEngines* const engines = load();
  return *engines;
}

}  // namespace hfhr::engine
