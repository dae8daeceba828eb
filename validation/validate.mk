# make validate. VALIDATE takes options of validation/validate, such as --only thesis.
.PHONY: validate
validate: $(BUILD)/minidd
	@MINIDD=$< $(PYTHON) validation/validate $(BUILD)/validation.html --jobs $(JOBS) $(VALIDATE)
