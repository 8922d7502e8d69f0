! Calibrates a model of a heated rod: finds its diffusivity and its loss to the air from a sensor's readings.
!
!     gfortran $(pkg-config --variable=fortran zoprox) rod.f90 $(pkg-config --libs zoprox) -o rod
!     ./rod run.json
!
! Kill it at any time. The same command goes on from the checkpoint.
program rod
    use, intrinsic :: iso_fortran_env, only: dp => real64, error_unit, output_unit
    use zoprox
    implicit none

    integer, parameter :: readings = 8
    character(*), parameter :: spec = '{"residuals": 8, "max_evaluations": 200, "variables": [' // &
        '{"name": "diffusivity", "start": 0.02, "lower": 0.001, "upper": 1, "log": true},' // &
        '{"name": "loss", "start": 2, "lower": 0, "upper": 5}]}'

    type(zoprox_run) :: run
    type(zoprox_query) :: query
    type(zoprox_summary) :: best
    real(dp) :: x(2), measured(readings), misfit(readings)
    character(4096) :: path
    integer :: code

    if (command_argument_count() /= 1) error stop 'usage: rod RUN'
    call get_command_argument(1, path)
    measured = temperatures(0.25_dp, 0.6_dp) ! these stand in for a real sensor

    code = zoprox_load(path, run)
    if (code == zoprox_no_file) code = zoprox_create(spec, run)
    call check(code)
    call check(zoprox_save(run, path)) ! a bad path should cost no evaluation

    do
        code = zoprox_ask(run, query, x)
        call check(code)
        if (code == zoprox_done) exit
        misfit = temperatures(x(1), x(2)) - measured
        call check(zoprox_tell(run, query%id, misfit))
        call check(zoprox_save(run, path))
        print '(i3, a, es10.3)', query%id, '  misfit ', norm2(misfit)
        flush (output_unit)
    end do

    call check(zoprox_result(run, best, x))
    print '(2a, f6.4, a, f6.4)', trim(best%status), ': diffusivity ', x(1), ', loss ', x(2)
    call check(zoprox_free(run))

contains

    ! One end is held at 100 degrees and the other is insulated. The sensor is in the middle.
    function temperatures(diffusivity, loss) result(sensor)
        real(dp), intent(in) :: diffusivity, loss
        real(dp) :: sensor(readings)
        integer, parameter :: cells = 50, steps = 5000
        real(dp), parameter :: dx = 1.0_dp/cells, dt = 0.25_dp/steps
        real(dp) :: u(0:cells + 1)
        integer :: reading, step
        u = 0
        u(0) = 100
        do reading = 1, readings
            do step = 1, steps
                u(cells + 1) = u(cells - 1)
                u(1:cells) = u(1:cells) + dt*(diffusivity*(u(:cells - 1) - 2*u(1:cells) + u(2:))/dx**2 - loss*u(1:cells))
            end do
            sensor(reading) = u(cells/2)
        end do
    end function

    subroutine check(outcome)
        integer, intent(in) :: outcome
        if (outcome >= 0) return
        write (error_unit, '(2a)') 'rod: ', zoprox_error()
        error stop 1
    end subroutine

end program
