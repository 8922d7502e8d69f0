# make install PREFIX=$HOME/.local builds and installs the library. It needs Go and a C compiler.

PREFIX ?= /usr/local
BUILD ?= build
GO ?= go

ifeq ($(shell uname -s),Darwin)
library = libzoprox.dylib
naming = -Wl,-install_name,@rpath/$(library)
else
library = libzoprox.so
naming = -Wl,-soname,$(library)
endif

root = $(DESTDIR)$(PREFIX)

.PHONY: all install clean

# Go knows what is out of date.
all:
	CGO_ENABLED=1 $(GO) build -tags libzoprox -buildmode=c-shared -buildvcs=false \
		-ldflags '-s -extldflags $(naming)' -o "$(BUILD)/$(library)" .

install: all
	install -d "$(root)/include" "$(root)/lib/pkgconfig" "$(root)/lib/cmake/zoprox"
	install -m 755 "$(BUILD)/$(library)" "$(root)/lib"
	install -m 644 zoprox.h fortran/zoprox.f90 "$(root)/include"
	install -m 644 zoprox.pc "$(root)/lib/pkgconfig"
	install -m 644 zoprox-config.cmake "$(root)/lib/cmake/zoprox"

clean:
	rm -f "$(BUILD)/$(library)" "$(BUILD)/libzoprox.h"
