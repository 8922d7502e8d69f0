! Uses what the example does not of the Fortran module.
program interface_test
    use, intrinsic :: iso_fortran_env, only: dp => real64
    use zoprox
    implicit none

    type(zoprox_run) :: run
    type(zoprox_query) :: first, second
    type(zoprox_summary) :: summary
    real(dp) :: table(2, 400)
    character(:), allocatable :: text
    integer :: n, m

    if (zoprox_sizes(run, n, m) /= zoprox_bad_handle) error stop 'a new handle is a run'
    if (zoprox_result_json(run, text) /= zoprox_bad_handle) error stop 'a new handle has a result'
    if (len(text) /= 0) error stop 'an error has a text'
    if (zoprox_create('{"x0": [0], "sead": 1}', run) /= zoprox_bad_spec) error stop 'a bad spec is taken'
    if (index(zoprox_error(), 'seed') == 0) error stop 'the message is lost'

    if (zoprox_create('{"x0": ['//repeat('0.125, ', 399)//'7], "options": {"width": 4}}', run) /= zoprox_ok) error stop 'create'
    if (zoprox_sizes(run, n, m) /= zoprox_ok) error stop 'sizes'
    if (n /= 400 .or. m /= 1) error stop 'the sizes are wrong'
    if (zoprox_ask(run, first, table(:, 1)) /= zoprox_bad_argument) error stop 'a short array is taken'

    table = -1
    if (zoprox_ask(run, first, table(1, :)) /= zoprox_ok) error stop 'ask'
    if (nint(table(1, 400)) /= 7 .or. any(table(2, :) > -1)) error stop 'a strided array is filled wrongly'
    if (zoprox_ask(run, second, table(2, :), after=first%id + 10000) /= zoprox_waiting) error stop 'after is ignored'
    if (zoprox_tell_censored(run, first%id + 99, [2.5_dp]) /= zoprox_bad_id) error stop 'an unknown id is taken'
    if (zoprox_tell(run, first%id, 2.5_dp) /= zoprox_ok) error stop 'tell'
    if (zoprox_tell(run, first%id, 2.5_dp) /= zoprox_bad_id) error stop 'an answer is taken twice'

    if (zoprox_result(run, summary, table(2, :)) /= zoprox_ok) error stop 'result'
    if (summary%status /= 'running' .or. summary%evaluations /= 1) error stop 'the summary is wrong'
    if (zoprox_result_json(run, text) /= zoprox_ok) error stop 'json'
    if (len(text) < 2800 .or. text(len(text):) /= '}') error stop 'a long result is cut'
    if (zoprox_free(run) /= zoprox_ok) error stop 'free'
end program
