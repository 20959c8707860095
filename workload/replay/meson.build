replay_below = [trace_dep, ssd_dep, nvme_device_dep]
replay_lib = static_library(
  'replay',
  files(
    'change.c',
    'failure.c',
    'in_order.c',
    'live.c',
    'model.c',
    'namespace.c',
    'nvme_cli.c',
    'series.c',
    'verifier.c',
    'via_nvme_cli.c',
    'via_uring.c',
  ),
  dependencies: [replay_below, liburing],
)
replay_dep = declare_dependency(link_with: replay_lib, dependencies: replay_below)
