util_lib = static_library(
  'util',
  files(
    'agenda.c',
    'arena.c',
    'config.c',
    'config_file.c',
    'counters.c',
    'error.c',
    'halt.c',
    'heap.c',
    'histogram.c',
    'lines.c',
    'media.c',
    'suggest.c',
    'ticket.c',
    'timeline.c',
    'units.c',
    'unreadable.c',
  ),
  include_directories: root,
  dependencies: [inih, maths, xxhash],
)
util_dep = declare_dependency(link_with: util_lib, include_directories: root, dependencies: maths)
