"""The intermediate representation that every form is read into and written from."""
