# make lint   formatting, linters, type checkers and the rules on what may include and call what

.PHONY: lint tidy-flags

lint:
	@scripts/install-packages build test lint
	@$(MAKE) --no-print-directory -j$(JOBS) all
	@scripts/check-calls $(OBJECTS)
	@JOBS=$(JOBS) scripts/lint

tidy-flags: $(GENERATED)
	@echo $(PROJECT_CPPFLAGS) -std=c17
