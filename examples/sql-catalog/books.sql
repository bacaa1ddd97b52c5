CREATE TABLE books (id INTEGER PRIMARY KEY, author TEXT NOT NULL, title TEXT NOT NULL, year INTEGER NOT NULL);

INSERT INTO books (author, title, year) VALUES
  ('Austen, Jane', 'Pride and prejudice', 1813),
  ('Austen, Jane', 'Emma', 1815),
  ('Austen, Jane', 'Persuasion', 1817),
  ('Brontë, Emily', 'Wuthering Heights', 1847),
  ('Darwin, Charles', 'On the origin of species', 1859),
  ('Dickens, Charles', 'Great expectations', 1861),
  ('Eliot, George', 'Middlemarch', 1871),
  ('Shelley, Mary', 'Frankenstein', 1818);
