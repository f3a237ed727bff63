//! The builder methods that the option types have in common.

/// A method for each field. A text is taken as `impl Into<String>`, and an optional one is set.
macro_rules! setters {
    () => {};
    ($(#[$doc:meta])* $name:ident: String, $($rest:tt)*) => {
        $(#[$doc])*
        pub fn $name(mut self, $name: impl Into<String>) -> Self {
            self.$name = $name.into();
            self
        }
        setters!($($rest)*);
    };
    ($(#[$doc:meta])* $name:ident: Option<String>, $($rest:tt)*) => {
        $(#[$doc])*
        pub fn $name(mut self, $name: impl Into<String>) -> Self {
            self.$name = Some($name.into());
            self
        }
        setters!($($rest)*);
    };
    ($(#[$doc:meta])* $name:ident: $type:ty, $($rest:tt)*) => {
        $(#[$doc])*
        pub fn $name(mut self, $name: $type) -> Self {
            self.$name = $name;
            self
        }
        setters!($($rest)*);
    };
}

macro_rules! outcome_handlers {
    () => {
        /// Answers a successful login in place of the default.
        pub fn success_handler<F>(
            mut self,
            handler: impl Fn(Visit, Security) -> F + Send + Sync + 'static,
        ) -> Self
        where
            F: Future<Output: IntoResponse> + Send + 'static,
        {
            self.success_handler = Some(Handler::new(handler));
            self
        }

        /// Answers a refused login in place of the default. An outage is always a 503.
        pub fn failure_handler<F>(
            mut self,
            handler: impl Fn(Visit, LoginFailure) -> F + Send + Sync + 'static,
        ) -> Self
        where
            F: Future<Output: IntoResponse> + Send + 'static,
        {
            self.failure_handler = Some(Handler::new(handler));
            self
        }
    };
}
