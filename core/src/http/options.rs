//! The builder methods that the option types have in common.

/// Defines a setter for each field. A `String` or `Option<String>` field takes `impl Into<String>`.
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

        failure_handler_setter! {
            /// Answers a refused login in place of the default. An outage is always a 503.
        }
    };
}

macro_rules! failure_handler_setter {
    ($(#[$doc:meta])*) => {
        $(#[$doc])*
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

macro_rules! password_check_setter {
    () => {
        /// Checks passwords elsewhere than against the user's hash, such as by an LDAP bind.
        pub fn password_check(mut self, check: impl PasswordCheck) -> Self {
            self.password_check = PasswordChecker(Some(std::sync::Arc::new(check)));
            self
        }
    };
}

/// The setters of a type that has a field `conditions`.
macro_rules! condition_setters {
    () => {
        /// An unanchored regular expression on the host, ignoring case. The client chooses the host.
        pub fn host(mut self, pattern: impl Into<String>) -> Self {
            self.conditions.host = Some(pattern.into());
            self
        }

        /// Only these methods. `GET` covers `HEAD`.
        pub fn methods(mut self, methods: impl IntoIterator<Item: AsRef<str>>) -> Self {
            self.conditions.add_methods(methods);
            self
        }

        /// A condition of your own.
        pub fn request_matcher(
            mut self,
            matcher: impl Fn(&RequestInfo) -> bool + Send + Sync + 'static,
        ) -> Self {
            self.conditions.test = Some(std::sync::Arc::new(matcher));
            self
        }
    };
}

/// The setters of a type that has a field `cookie`.
macro_rules! cookie_setters {
    () => {
        /// The cookie's name.
        pub fn name(mut self, name: impl Into<String>) -> Self {
            self.cookie.name = name.into();
            self
        }

        /// The cookie's path. `/` by default. It must cover the logout path.
        pub fn path(mut self, path: impl Into<String>) -> Self {
            self.cookie.path = path.into();
            self
        }

        /// The cookie's domain. By default it goes to this host alone.
        pub fn domain(mut self, domain: impl Into<String>) -> Self {
            self.cookie.domain = Some(domain.into());
            self
        }

        /// When the cookie is `Secure`.
        pub fn secure(mut self, secure: CookieSecure) -> Self {
            self.cookie.secure = secure;
            self
        }

        /// The cookie's `SameSite`.
        pub fn samesite(mut self, samesite: SameSite) -> Self {
            self.cookie.samesite = samesite;
            self
        }
    };
}
