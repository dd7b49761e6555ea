#!/bin/sh
# Compiles the kernels to PTX, into the file named. The compiler's version is
# fixed because the result is committed and compared.
set -eu
export LC_ALL=C
cd "$(dirname "$0")"
{
	cat cuda.h common.cl
	for file in *.cl; do
		[ "$file" = common.cl ] || cat "$file"
	done
} | clang-14 -x cuda --cuda-device-only -nocudainc -nocudalib --cuda-path=/nonexistent \
	--cuda-gpu-arch=sm_52 -O3 -Wall -Werror -Wno-unused-function -S -o "$1" -
