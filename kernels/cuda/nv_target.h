// Stands in for <nv/target> under NVRTC. All that cuRAND's Philox header asks of it is to tell
// device code from host code.
#pragma once

#ifndef NV_IF_ELSE_TARGET
#define NV_IF_ELSE_TARGET(is_host, host, code) \
  { code }
#endif
