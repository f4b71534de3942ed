// The C functions that tests steer the simulator by, and the few of NVIDIA's driver that Casp calls.
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <cstring>

#include "simulator.h"

using simulator::state;

namespace {

// What cuCtxPushCurrent has made current. A context is its device's number plus one.
thread_local intptr_t pushed = 0;

// Other processes cannot be asked, so each leaves the peak of each device in a file.
__attribute__((destructor)) void leavePeaks() {
  if (const char* folder = std::getenv("SIMULATED_GPU_LOG")) {
    if (FILE* file = std::fopen((std::string(folder) + "/" + std::to_string(getpid())).c_str(), "w")) {
      for (int device = 0; device < state().devices; device++) {
        std::fprintf(file, "%ld\n", state().peaks[device]);
      }
      std::fclose(file);
    }
  }
}

}  // namespace

extern "C" {

void simulator_reset(int64_t memory, int shapesOnly) {
  std::lock_guard held(state().lock);
  state().counts = {};
  state().launched.clear();
  state().failing.clear();
  state().memory = memory;
  state().shapesOnly = shapesOnly;
}

void simulator_counts(simulator::Counts* counts) { *counts = state().counts; }

int64_t simulator_live_bytes() { return state().live[0]; }

const void* simulator_address(const at::Tensor* tensor) { return tensor->const_data_ptr(); }

// Each operator's name and launches, on a line each. The text is valid until the next call.
const char* simulator_launches() {
  static std::string text;
  text.clear();
  for (const auto& [name, count] : state().launched) {
    text += name + " " + std::to_string(count) + "\n";
  }
  return text.c_str();
}

void simulator_fail(const char* name, int64_t launch) {
  state().failing = name;
  state().launchesToFailure = launch;
}

int cuInit(unsigned) { return state().devices > 0 ? 0 : 100; }

int cuDeviceGet(int* device, int ordinal) {
  *device = ordinal;
  return ordinal < state().devices ? 0 : 101;
}

int cuDeviceGetName(char* name, int length, int) {
  std::snprintf(name, length, "Simulated GPU");
  return 0;
}

int cuDeviceGetUuid(char* uuid, int device) {
  std::memset(uuid, 1 + device, 16);
  return 0;
}

// Casp asks only for the major compute capability.
int cuDeviceGetAttribute(int* value, int attribute, int) {
  *value = 9;
  return attribute == 75 ? 0 : 1;
}

int cuDevicePrimaryCtxRetain(intptr_t* context, int device) {
  *context = device + 1;
  return 0;
}

int cuCtxPushCurrent_v2(intptr_t context) {
  pushed = context;
  return 0;
}

int cuCtxPopCurrent_v2(intptr_t* context) {
  *context = std::exchange(pushed, 0);
  return 0;
}

int cuMemGetInfo_v2(size_t* free, size_t* total) {
  if (pushed == 0) {
    return 201;
  }
  *total = state().memory;
  *free = state().memory - state().live[pushed - 1];
  return 0;
}
}
