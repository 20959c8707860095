test(
  'fit reading',
  executable('fit_reading_test', 'reading_test.c', dependencies: [fit_dep, cmocka]),
  suite: 'fit',
)
test('fit', find_program('fit.sh'), args: nandu, suite: 'fit', timeout: 180)
# Its many runs would take long under the sanitizers.
if get_option('b_sanitize') == 'none'
  test('fit round trip', find_program('round_trip.sh'), args: nandu, suite: 'fit', timeout: 180)
endif
