job_files = meson.current_source_dir() / 'files'

foreach name : ['options', 'offsets', 'loop']
  test(
    'job ' + name,
    executable('job_@0@_test'.format(name), name + '_test.c', 'reading.c', link_with: trace_reading, dependencies: [job_dep, cmocka]),
    suite: 'job',
  )
endforeach

foreach name : ['like_fio', 'commands', 'handles', 'zones']
  test('job ' + name, find_program(name + '.sh'), args: nandu, suite: 'job', timeout: 120)
endforeach

if get_option('fuzz')
  fuzzer = executable('fuzz_job', 'fuzz_job.c', link_with: trace_reading, link_args: '-fsanitize=fuzzer', dependencies: job_dep)
  test('fuzz job', find_program('../trace/fuzz.sh'), args: [fuzzer, job_files, '-runs=1500'], suite: 'job', timeout: 120)
endif
