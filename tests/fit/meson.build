test(
  'fit reading',
  executable('fit_reading_test', 'reading_test.c', dependencies: [fit_dep, cmocka]),
  suite: 'fit',
)
test('fit', find_program('fit.sh'), args: nandu, suite: 'fit', timeout: 300)
