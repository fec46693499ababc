      PROGRAM LEGACY
      USE SHEN
      IMPLICIT NONE
      INCLUDE 'mpif.h'
      INCLUDE 'transform.inc'
      END
