// What libtorch asks of a kind of device: hooks, a guard and memory.
#include <ATen/detail/CUDAHooksInterface.h>
#include <c10/core/impl/DeviceGuardImplInterface.h>
#include <sys/mman.h>

#include <cstdlib>

#include "simulator.h"

namespace simulator {
namespace {

constexpr int64_t AddressSpace = int64_t{1} << 40;

thread_local c10::DeviceIndex current = 0;

int64_t setting(const char* name, int64_t usual) {
  const char* text = std::getenv(name);
  return text && *text ? std::atoll(text) : usual;
}

// CUDA's allocator hands out multiples of 512 bytes.
int64_t rounded(size_t bytes) { return (static_cast<int64_t>(bytes) + 511) / 512 * 512; }

// An address that the host may not touch, so that reading a device's pointer crashes.
void* forbiddenAddress(int64_t bytes) {
  static char* start =
      static_cast<char*>(mmap(nullptr, AddressSpace, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE, -1, 0));
  static int64_t next = 0;
  next = next + bytes > AddressSpace ? 0 : next;
  return start + std::exchange(next, next + bytes + 512);
}

void take(int64_t bytes, c10::DeviceIndex device) {
  State& all = state();
  if (all.live[device] + bytes > all.memory) {
    runOutOfMemory(bytes, device);
  }
  all.live[device] += bytes;
  all.peaks[device] = std::max(all.peaks[device], all.live[device]);
  all.counts.peak = std::max(all.counts.peak, all.live[device]);
}

void release(void* context) {
  std::lock_guard held(state().lock);
  auto* block = static_cast<Block*>(context);
  state().live[block->device] -= block->bytes;
  delete block;
}

struct Guard final : c10::impl::DeviceGuardImplInterface {
  c10::DeviceType type() const override { return c10::kCUDA; }
  c10::Device getDevice() const override { return {c10::kCUDA, current}; }
  void uncheckedSetDevice(c10::Device device) const noexcept override { current = device.index(); }
  c10::DeviceIndex deviceCount() const noexcept override { return state().devices; }

  void setDevice(c10::Device device) const override {
    TORCH_CHECK(device.index() < deviceCount(), "CUDA error: invalid device ordinal");
    current = device.index();
  }

  c10::Device exchangeDevice(c10::Device device) const override {
    c10::Device before = getDevice();
    setDevice(device);
    return before;
  }

  // Each device has one stream, and all work is done when its call returns.
  c10::Stream getStream(c10::Device device) const override { return c10::Stream(c10::Stream::DEFAULT, device); }
  c10::Stream getDefaultStream(c10::Device device) const override { return getStream(device); }
  c10::Stream exchangeStream(c10::Stream stream) const override { return getStream(stream.device()); }
  void record(void**, const c10::Stream&, const c10::DeviceIndex, const c10::EventFlag) const override {}
  void block(void*, const c10::Stream&) const override {}
  bool queryEvent(void*) const override { return true; }
  bool queryStream(const c10::Stream&) const override { return true; }
  void synchronizeStream(const c10::Stream&) const override {}
  void synchronizeEvent(void*) const override {}
  void synchronizeDevice(const c10::DeviceIndex) const override {}
};

C10_REGISTER_GUARD_IMPL(CUDA, Guard);

}  // namespace

State& state() {
  static State* all = [] {
    auto* made = new State;
    made->devices = std::min<int64_t>(MostDevices, setting("SIMULATED_GPUS", 2));
    made->memory = setting("SIMULATED_GPU_BYTES", 16'000'000'000);
    return made;
  }();
  return *all;
}

c10::DeviceIndex currentDevice() { return current; }

void runOutOfMemory(int64_t bytes, int device) {
  TORCH_CHECK_WITH(OutOfMemoryError, false, "CUDA out of memory. Tried to allocate ", bytes, " bytes. GPU ", device,
                   " has a total capacity of ", state().memory, " bytes.");
  std::abort();
}

c10::Storage adopt(c10::Storage hidden, c10::DeviceIndex device) {
  TORCH_CHECK(device < state().devices, "CUDA error: invalid device ordinal");
  size_t size = hidden.nbytes();
  take(rounded(size), device);
  auto* block = new Block{std::move(hidden), rounded(size), device};
  c10::DataPtr pointer(forbiddenAddress(block->bytes), block, release, c10::Device(c10::kCUDA, device));
  return c10::Storage(c10::Storage::use_byte_size_t(), size, std::move(pointer));
}

Block& blockOf(const c10::Storage& storage) { return *static_cast<Block*>(storage.data_ptr().get_context()); }

void resized(const c10::Storage& storage) {
  Block& block = blockOf(storage);
  take(rounded(block.hidden.nbytes()) - block.bytes, block.device);
  block.bytes = rounded(block.hidden.nbytes());
  storage.set_nbytes(block.hidden.nbytes());
}

}  // namespace simulator

namespace at {

// libtorch looks for hooks of exactly this name.
struct CUDAHooks final : CUDAHooksInterface {
  explicit CUDAHooks(CUDAHooksArgs) {}
  void init() const override {}
  bool isBuilt() const override { return true; }
  bool isAvailable() const override { return hasCUDA(); }
  bool hasCUDA() const override { return getNumGPUs() > 0; }
  bool hasPrimaryContext(DeviceIndex) const override { return true; }
  int getNumGPUs() const override { return simulator::state().devices; }
  DeviceIndex deviceCount() const override { return getNumGPUs(); }
  DeviceIndex current_device() const override { return simulator::currentDevice(); }
  DeviceIndex getCurrentDevice() const override { return current_device(); }
  void deviceSynchronize(DeviceIndex) const override {}
};

REGISTER_CUDA_HOOKS(CUDAHooks);

}  // namespace at
