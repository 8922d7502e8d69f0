!> The functions of zoprox.h, for Fortran 2008. Arrays carry their own lengths, and trailing
!> blanks in a path or a spec are ignored. Compile this file with your program.
module zoprox
    use, intrinsic :: iso_c_binding, only: c_char, c_double, c_f_pointer, c_int, c_int64_t, c_null_char, c_ptr, c_size_t
    implicit none
    private

    public :: zoprox_error, zoprox_create, zoprox_load, zoprox_save, zoprox_free, zoprox_sizes
    public :: zoprox_ask, zoprox_tell, zoprox_tell_censored, zoprox_result, zoprox_result_json

    !> What the functions return. Errors are negative.
    integer, parameter, public :: zoprox_ok = 0, zoprox_done = 1, zoprox_waiting = 2, &
        zoprox_bad_argument = -1, zoprox_bad_handle = -2, zoprox_bad_spec = -3, zoprox_bad_id = -4, &
        zoprox_no_file = -5, zoprox_bad_file = -6, zoprox_internal = -7

    integer, parameter :: status_size = 32

    type, bind(c), public :: zoprox_run
        integer(c_int64_t), private :: opaque = 0
    end type

    type, bind(c), public :: zoprox_query
        integer(c_int64_t) :: id = 0, sample = 0
    end type

    type, public :: zoprox_summary
        real(c_double) :: value = 0, estimate = 0, uncertainty = 0, violation = 0
        integer(c_int64_t) :: evaluations = 0, failures = 0
        character(status_size) :: status = ''
    end type

    type, bind(c) :: c_summary
        real(c_double) :: value, estimate, uncertainty, violation
        integer(c_int64_t) :: evaluations, failures
        character(kind=c_char) :: status(status_size)
    end type

    !> Takes one value, or an array of outputs.
    interface zoprox_tell
        module procedure tell_value, tell_outputs
    end interface

    interface
        type(c_ptr) function c_error() bind(c, name='zoprox_error')
            import
        end function

        integer(c_size_t) function c_strlen(text) bind(c, name='strlen')
            import
            type(c_ptr), value :: text
        end function

        integer(c_int) function c_create(spec, run) bind(c, name='zoprox_create')
            import
            character(kind=c_char), intent(in) :: spec(*)
            type(zoprox_run), intent(out) :: run
        end function

        integer(c_int) function c_load(path, run) bind(c, name='zoprox_load')
            import
            character(kind=c_char), intent(in) :: path(*)
            type(zoprox_run), intent(out) :: run
        end function

        integer(c_int) function c_save(run, path) bind(c, name='zoprox_save')
            import
            type(zoprox_run), value :: run
            character(kind=c_char), intent(in) :: path(*)
        end function

        integer(c_int) function zoprox_free(run) bind(c, name='zoprox_free')
            import
            type(zoprox_run), value :: run
        end function

        integer(c_int) function c_sizes(run, n, m) bind(c, name='zoprox_sizes')
            import
            type(zoprox_run), value :: run
            integer(c_size_t), intent(inout) :: n, m
        end function

        integer(c_int) function c_ask(run, after, query, x, n) bind(c, name='zoprox_ask')
            import
            type(zoprox_run), value :: run
            integer(c_int64_t), value :: after
            type(zoprox_query), intent(inout) :: query
            real(c_double), intent(inout) :: x(*)
            integer(c_size_t), value :: n
        end function

        integer(c_int) function c_tell(run, id, outputs, m) bind(c, name='zoprox_tell')
            import
            type(zoprox_run), value :: run
            integer(c_int64_t), value :: id
            real(c_double), intent(in) :: outputs(*)
            integer(c_size_t), value :: m
        end function

        integer(c_int) function c_tell_censored(run, id, outputs, m) bind(c, name='zoprox_tell_censored')
            import
            type(zoprox_run), value :: run
            integer(c_int64_t), value :: id
            real(c_double), intent(in) :: outputs(*)
            integer(c_size_t), value :: m
        end function

        integer(c_int) function c_result(run, summary, x, n) bind(c, name='zoprox_result')
            import
            type(zoprox_run), value :: run
            type(c_summary), intent(out) :: summary
            real(c_double), intent(inout) :: x(*)
            integer(c_size_t), value :: n
        end function

        integer(c_int) function c_result_json(run, text, size, needed) bind(c, name='zoprox_result_json')
            import
            type(zoprox_run), value :: run
            character(kind=c_char), intent(inout) :: text(*)
            integer(c_size_t), value :: size
            integer(c_size_t), intent(inout) :: needed
        end function
    end interface

contains

    !> The message of this thread's latest error.
    function zoprox_error() result(message)
        character(:), allocatable :: message
        character(kind=c_char), pointer :: letters(:)
        call c_f_pointer(c_error(), letters, [c_strlen(c_error())])
        allocate (character(size(letters)) :: message)
        call copy_text(letters, message)
    end function

    integer function zoprox_create(spec, run) result(code)
        character(*), intent(in) :: spec
        type(zoprox_run), intent(out) :: run
        code = c_create(trim(spec)//c_null_char, run)
    end function

    integer function zoprox_load(path, run) result(code)
        character(*), intent(in) :: path
        type(zoprox_run), intent(out) :: run
        code = c_load(trim(path)//c_null_char, run)
    end function

    integer function zoprox_save(run, path) result(code)
        type(zoprox_run), intent(in) :: run
        character(*), intent(in) :: path
        code = c_save(run, trim(path)//c_null_char)
    end function

    integer function zoprox_sizes(run, n, m) result(code)
        type(zoprox_run), intent(in) :: run
        integer, intent(out) :: n, m
        integer(c_size_t) :: variables, outputs
        variables = 0
        outputs = 0
        code = c_sizes(run, variables, outputs)
        n = int(variables)
        m = int(outputs)
    end function

    !> Gives the first open query, or the first whose ID is above `after`.
    integer function zoprox_ask(run, query, x, after) result(code)
        type(zoprox_run), intent(in) :: run
        type(zoprox_query), intent(inout) :: query
        real(c_double), intent(inout) :: x(:)
        integer(c_int64_t), intent(in), optional :: after
        integer(c_int64_t) :: last
        last = 0
        if (present(after)) last = after
        code = c_ask(run, last, query, x, size(x, kind=c_size_t))
    end function

    integer function tell_outputs(run, id, outputs) result(code)
        type(zoprox_run), intent(in) :: run
        integer(c_int64_t), intent(in) :: id
        real(c_double), intent(in) :: outputs(:)
        code = c_tell(run, id, outputs, size(outputs, kind=c_size_t))
    end function

    integer function zoprox_tell_censored(run, id, outputs) result(code)
        type(zoprox_run), intent(in) :: run
        integer(c_int64_t), intent(in) :: id
        real(c_double), intent(in) :: outputs(:)
        code = c_tell_censored(run, id, outputs, size(outputs, kind=c_size_t))
    end function

    integer function tell_value(run, id, value) result(code)
        type(zoprox_run), intent(in) :: run
        integer(c_int64_t), intent(in) :: id
        real(c_double), intent(in) :: value
        code = tell_outputs(run, id, [value])
    end function

    integer function zoprox_result(run, summary, x) result(code)
        type(zoprox_run), intent(in) :: run
        type(zoprox_summary), intent(out) :: summary
        real(c_double), intent(inout) :: x(:)
        type(c_summary) :: s
        code = c_result(run, s, x, size(x, kind=c_size_t))
        if (code /= zoprox_ok) return
        summary = zoprox_summary(s%value, s%estimate, s%uncertainty, s%violation, s%evaluations, s%failures)
        call copy_text(s%status, summary%status)
    end function

    integer function zoprox_result_json(run, text) result(code)
        type(zoprox_run), intent(in) :: run
        character(:), allocatable, intent(out) :: text
        character(kind=c_char), allocatable :: letters(:)
        integer(c_size_t) :: room, needed
        needed = 1024
        do ! another thread may make the result longer between two calls
            room = needed
            allocate (letters(room))
            code = c_result_json(run, letters, room, needed)
            if (needed <= room) exit
            deallocate (letters)
        end do
        if (code /= zoprox_ok) needed = 1
        allocate (character(needed - 1) :: text)
        call copy_text(letters(:needed - 1), text)
    end function

    !> Copies a C string, and pads it with blanks.
    subroutine copy_text(letters, text)
        character(kind=c_char), intent(in) :: letters(:)
        character(*), intent(out) :: text
        integer :: i
        text = ''
        do i = 1, min(size(letters), len(text))
            if (letters(i) == c_null_char) exit
            text(i:i) = letters(i)
        end do
    end subroutine

end module
