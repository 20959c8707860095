nand_lib = static_library(
  'nand',
  files(
    'blame.c',
    'config.c',
    'dies.c',
    'history.c',
    'mount.c',
    'nand.c',
    'read_first.c',
    'store.c',
    'timing.c',
    'wipe.c',
  ),
  c_args: no_input_args,
  dependencies: util_dep,
)
nand_dep = declare_dependency(link_with: nand_lib, dependencies: util_dep)
