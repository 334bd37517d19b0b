"""The Lark grammars of BLOG."""
