"""`viralsir site`: the live page in one file, with this package running on Pyodide in a worker.

`runtime`, `contents`, `bundle` and `writing` make the file. The other modules run in the browser.
`web` holds the TypeScript, which builds on the dashboard's, and `built` what `npm run build` makes.
"""
