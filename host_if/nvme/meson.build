nvme_device_lib = static_library('nvme_device', 'device.c', dependencies: [util_dep, libnvme])
nvme_device_dep = declare_dependency(link_with: nvme_device_lib, dependencies: [util_dep, libnvme])

nvme_lib = static_library(
  'nvme_controller',
  files(
    'admin.c',
    'commands.c',
    'completions.c',
    'controller.c',
    'delay.c',
    'dispatch.c',
    'doorbells.c',
    'events.c',
    'faults.c',
    'fdp.c',
    'features.c',
    'flights.c',
    'identify.c',
    'interrupts.c',
    'io.c',
    'logs.c',
    'prp.c',
    'queues.c',
    'registers.c',
    'service.c',
    'transitions.c',
    'vendor.c',
    'work.c',
    'zns.c',
  ),
  dependencies: [ssd_dep, libnvme],
)
nvme_dep = declare_dependency(link_with: nvme_lib, dependencies: [ssd_dep, libnvme])
