.DEFAULT_GOAL := help
TSX := node --import tsx
INSTALLED := node_modules/.package-lock.json

.PHONY: help build test coverage lint format types

help: ## List the targets
	@awk -F ':.*## ' '/^[a-z0-9-]+:.*## / { printf "  make %-10s %s\n", $$1, $$2 }' $(MAKEFILE_LIST)

$(INSTALLED): package-lock.json
	npm ci --ignore-scripts
	@touch $@

build: $(INSTALLED) ## Bundle the command into dist/
	@node scripts/build.js

test: build ## Run the unit and integration tests (ONLY=text picks files)
	@$(TSX) test/run.ts $(ONLY)

coverage: build ## Run the tests and report the lines that they miss
	npx c8 --include src $(TSX) test/run.ts

lint: $(INSTALLED) ## Check the style of all code
	npx biome ci --error-on-warnings .

format: $(INSTALLED) ## Fix what the linter can fix
	npx biome check --write .

types: $(INSTALLED) ## Type-check the source
	npx tsc
