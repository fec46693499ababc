!> Reads the namelist group `&channel key = value ... /` into the flags of the same names.
!>
!> Fortran's own namelist input does not say which key or value it stumbled over, and what it
!> accepts depends on the compiler.
module case_file
  use flags, only: fail, is_flag, lower, set_flag
  implicit none
  private
  public :: read_case_file

  character(*), parameter :: lf = achar(10), cr = achar(13), blanks = " " // achar(9) // lf // cr
  character(*), parameter :: utf8_mark = char(239) // char(187) // char(191)

  character(:), allocatable :: file, text
  integer :: at  ! the position of the next character in text

contains

  subroutine read_case_file(path)
    character(*), intent(in) :: path
    character(:), allocatable :: key, seen
    call load(path)
    if (lower(word()) /= "&channel") call refuse("expected the file to begin with &channel")
    seen = " "
    do while (next() /= "/")
      if (at > len(text)) call refuse("the closing / is missing")
      key = lower(word())
      if (key == "&end") exit
      if (.not. is_flag(key)) call refuse("unknown key '" // key // "'; --help lists the keys")
      if (index(seen, " " // key // " ") > 0) call refuse(key // " is given twice")
      seen = seen // key // " "
      if (next() /= "=") call refuse("expected = after " // key)
      at = at + 1
      call set_flag(key, value_of(key))
      if (next() == ",") at = at + 1
    end do
    if (next() == "/") at = at + 1
    if (next() /= " ") call refuse("text follows the closing / (a path needs quotes)")
  end subroutine read_case_file

  subroutine load(path)
    character(*), intent(in) :: path
    character(256) :: reason
    integer :: unit, bytes, status
    file = path
    open (newunit=unit, file=path, access="stream", action="read", status="old", iostat=status, &
          iomsg=reason)
    if (status /= 0) call fail("cannot read " // path // ": " // trim(reason))
    inquire (unit, size=bytes)
    text = repeat(" ", max(bytes, 0))
    read (unit, iostat=status, iomsg=reason) text
    if (status /= 0) call fail("cannot read " // path // ": " // trim(reason))
    close (unit)
    if (index(text, achar(0)) > 0) call decode_utf16()
    if (index(text, achar(0)) > 0) call fail(path // " is not text in UTF-8 or UTF-16")
    if (index(text, utf8_mark) == 1) text = text(len(utf8_mark) + 1:)
    at = 1
  end subroutine load

  !> Turns the text from UTF-16 into UTF-8. Without a byte-order mark, the first character is plain
  !> ASCII, so its zero byte tells the order.
  subroutine decode_utf16()
    character(:), allocatable :: decoded
    integer :: high, i, code, more, k
    if (mod(len(text), 2) /= 0) return
    high = merge(0, 1, text(1:1) == char(0) .or. text(1:1) == char(254))
    decoded = ""
    i = 1
    do while (i < len(text))
      code = 256 * ichar(text(i + high:i + high)) + ichar(text(i + 1 - high:i + 1 - high))
      i = i + 2
      if (code / 1024 == 54 .and. i < len(text)) then  ! the first half of a surrogate pair
        code = 65536 + 1024 * mod(code, 1024) + 256 * mod(ichar(text(i + high:i + high)), 4) &
               + ichar(text(i + 1 - high:i + 1 - high))
        i = i + 2
      end if
      more = count(code >= [128, 2048, 65536])
      decoded = decoded // char(merge(0, 256 - 2**(7 - more), more == 0) + code / 64**more)
      do k = more - 1, 0, -1
        decoded = decoded // char(128 + mod(code / 64**k, 64))
      end do
    end do
    text = decoded
  end subroutine decode_utf16

  !> Moves past blanks and comments, and returns the character there, or a blank at the end.
  character function next()
    do while (at <= len(text))
      next = text(at:at)
      if (scan(next, blanks // "!") == 0) return
      at = at + merge(scan(text(at:) // lf, cr // lf) - 1, 1, next == "!")
    end do
    next = " "
  end function next

  !> Takes the characters up to a separator.
  function word()
    character(:), allocatable :: word
    word = ""
    if (next() == " ") return
    word = text(at:at + scan(text(at:) // " ", blanks // "=,/!") - 2)
    at = at + len(word)
  end function word

  !> Takes a word, or text in quotes, inside which a doubled quote stands for one.
  function value_of(key) result(value)
    character(*), intent(in) :: key
    character(:), allocatable :: value
    character :: quote
    integer :: length
    quote = next()
    if (scan(quote, "'""") == 0) then
      value = word()
      if (value == "") call refuse(key // " has no value")
      if (next() == "=") call refuse(key // " has no value")
      return
    end if
    value = ""
    do while (index(text(at:), quote) == 1)
      length = index(text(at + 1:), quote)
      if (length == 0 .or. scan(text(at:at + length), cr // lf) > 0) then
        call refuse("the value of " // key // " lacks its closing quote")
      end if
      value = value // text(at + 1:at + length)
      at = at + length + 1
    end do
    value = trim(value(:len(value) - 1))
  end function value_of

  subroutine refuse(problem)
    character(*), intent(in) :: problem
    character(12) :: line
    character :: line_end
    integer :: i
    line_end = merge(lf, cr, index(text, lf) > 0)
    write (line, "(i0)") 1 + count([(text(i:i) == line_end, i=1, min(at, len(text)) - 1)])
    call fail(file // ", line " // trim(line) // ": " // problem)
  end subroutine refuse

end module case_file
